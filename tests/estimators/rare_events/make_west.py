"""Have WESTPA run a short walk, and keep its file and the flux that its w_direct finds.

Run it in an environment with WESTPA: python make_west.py. It replaces west.h5.xz and w_direct.txt.
"""

import lzma
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import h5py
import numpy as np
from westpa.core.propagators import WESTPropagator

CONFIG = """
west:
  system:
    system_options:
      pcoord_ndim: 1
      pcoord_len: 3
      pcoord_dtype: !!python/name:numpy.float32 ''
      bins: {type: RectilinearBinMapper, boundaries: [[-1, 0.5, 1.5, 2.5, 3.5, 4.5, 'inf']]}
      bin_target_counts: 3
  propagation: {max_total_iterations: 60, propagator: make_west.Walk, gen_istates: false}
  data: {west_data_file: west.h5}
  analysis:
    directory: ANALYSIS
    analysis_schemes:
      walk:
        enabled: true
        bins: [{type: RectilinearBinMapper, boundaries: [[-1, 0.5, 4.5, 'inf']]}]
        states: [{label: a, coords: [[0]]}, {label: b, coords: [[5]]}]
"""
RANDOM = np.random.default_rng(0)


class Walk(WESTPropagator):
    """Steps up with a chance of 0.3, and down otherwise, between 0 and 5."""

    def get_pcoord(self, state):
        state.pcoord = np.zeros(1)

    def propagate(self, segments):
        for segment in segments:
            for point in (1, 2):
                x = segment.pcoord[point - 1, 0]
                step = 1 if RANDOM.random() < 0.3 else -1
                segment.pcoord[point, 0] = x if x == 5 else max(x + step, 0)
            segment.status = segment.SEG_STATUS_COMPLETE
        return segments


if __name__ == "__main__":
    here, tools = Path(__file__).resolve().parent, Path(sys.executable).parent
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        os.environ.update(PYTHONPATH=str(here), WEST_SIM_ROOT=folder)
        Path("west.cfg").write_text(CONFIG)
        for line in (
            "w_init --bstate a,1 --tstate b,5 --segs-per-state 3",
            "w_run",
            "w_assign --config-from-file --scheme-name walk",
            "w_direct all -a ANALYSIS/walk/assign.h5 --disable-bootstrap",
        ):
            tool, *arguments = line.split()
            subprocess.run([tools / tool, "--serial", *arguments], check=True)
        with h5py.File("direct.h5") as direct:
            np.savetxt(here / "w_direct.txt", direct["conditional_fluxes"][:, 0, 1], "%.12e")
        (here / "west.h5.xz").write_bytes(lzma.compress(Path("west.h5").read_bytes()))
