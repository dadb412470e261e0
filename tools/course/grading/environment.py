"""The variables under which a submission runs. Marks may depend on them."""

# As on Binder. The chapters are tested with these too.
ONE_THREAD = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
}

# No other effort in the instructor's own shell can change a mark; sliders draw every frame in
# advance; and a check that is too weak to fail is an error.
ENVIRONMENT = ONE_THREAD | {"VPEP_EFFORT": "1", "VPEP_FRAMES": "1", "VPEP_STRICT": "1"}
