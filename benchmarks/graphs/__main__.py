"""Build the benchmarks' folders, corpus/ and hard/, from your own downloads.

It downloads nothing. It lists what is missing, with where to get it, and then ends with status 1.
"""

import argparse
import sys
from pathlib import Path

from benchmarks.graphs.folders import build
from benchmarks.graphs.manifest import read_manifest


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.graphs", description=__doc__)
    parser.add_argument("downloads", type=Path, help="a folder of files, clones or zip archives")
    parser.add_argument("out", type=Path, help="where corpus/ and hard/ go")
    args = parser.parse_args(arguments)
    if not args.downloads.is_dir():
        parser.error(f"{args.downloads} is not a folder; give an empty one to see what to download")
    entries = read_manifest()
    try:
        missing = build(entries, args.downloads, args.out)
    except OSError as error:
        parser.error(f"cannot build {args.out}: {error}; choose a folder that you can write")
    for url in dict.fromkeys(entry.url for entry in missing):
        print(url)
        for entry in (entry for entry in missing if entry.url == url):
            print(f"    {entry.file}: {missing[entry]}")
    print(f"{len(entries) - len(missing)} of {len(entries)} files are in {args.out}, and verified.")
    if missing:
        print(f"Save what is listed above in {args.downloads}, and run this again.")
    return 1 if missing else 0


if __name__ == "__main__":
    sys.exit(main())
