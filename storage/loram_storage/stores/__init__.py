"""loram's own zarr stores: corpora and results, in packs that catalogs commit."""
