"""The variables under which a submission runs. Marks may depend on them."""

# One thread, as on Binder; sliders draw every frame in advance; a check that is too weak to fail
# is an error; and no other effort in the instructor's own shell can change a mark.
ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
    "VPEP_EFFORT": "1",
    "VPEP_FRAMES": "1",
    "VPEP_STRICT": "1",
}
