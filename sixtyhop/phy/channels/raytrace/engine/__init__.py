"""The only code that calls Sionna RT. It runs in a child process: see `raytrace.child`."""

import mitsuba

# Always the CPU, so that the paths do not depend on whether the machine has a GPU.
mitsuba.set_variant("llvm_ad_mono_polarized")
