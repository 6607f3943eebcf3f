"""The level that the image should choose here, by LLVM's own look at the CPU."""

from llvmlite import binding

X86_64_V3 = "avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave"


def best_level():
    features = binding.get_host_cpu_features()
    return "x86-64-v3" if all(features.get(name) for name in X86_64_V3) else "generic"
