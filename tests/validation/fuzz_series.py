"""Damage series files at random: python -m tests.validation.fuzz_series SECONDS."""

import gzip
import io
import itertools
import random
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import mdakit_pointproc as pp

TOKENS = [
    *b'# @ & , ; ( ) " - . e nan inf 1e999 1e308 0 -1 1,000.5 time frame step 99999999999'.split(),
    *(b"\n", b"\t", b" ", b" , ", b"\0", b"\r", b"\xff", b"#! FIELDS time x\n", b"@target G0.S1\n"),
]


def _text(header, form):
    return (header + "".join(form.format(n=n, t=n / 2, x=n % 7 / 3) for n in range(12))).encode()


def _archive():
    np.savez(file := io.BytesIO(), time=np.arange(5.0), x=np.ones((5, 2)))
    return file.getvalue()


SAMPLES = [
    _text('@ xaxis label "Time (ps)"\n@ s0 legend "x"\n', "{t:g} {x:.3f}\n"),
    _text("#! FIELDS time x m.bias\n#! SET min_x -pi\n#! SET max_x pi\n", " {t} {x:f} {n}\n"),
    _text('#"Step","Time (ps)","Elapsed Time (s)","x"\n', "{n},{t},{x},{x}\n"),
    _text("# step x axis\n", "{n} {x:e} ( {x:e} , 1 , 2 )\n"),
    _text("t (ns);x\n", "{n},5;{n}\n"),
    _text("#Frame x\n", "{n}\t{x}\n"),
    _text("", "{n}\n"),
    _archive(),
]


def read_damaged(seed, path):
    """Return the series, or None if the reader raises its own error."""
    draw = random.Random(seed)
    content = bytearray(draw.choice(SAMPLES))
    for _ in range(draw.randint(1, 6)):
        place, other = (draw.randrange(len(content) + 1) for _ in range(2))
        new = draw.choice(
            [draw.choice(TOKENS), b"", draw.randbytes(1), content[other : other + 60]]
        )
        content[place : place + draw.choice([0, 0, 1, 3, 30, 300])] = new
    path.write_bytes(gzip.compress(content)[: draw.randint(20, 400)] if seed % 20 == 0 else content)
    column, dt = draw.choice([None, "x", 1, 2, [2, 3]]), draw.choice([None, None, 2.0])
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        try:
            return pp.read_series([path] * draw.choice([1, 1, 2]), column, dt=dt)
        except pp.SeriesError:
            return None


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for seed in itertools.takewhile(
            lambda _: time.process_time() < float(sys.argv[1]), itertools.count()
        ):
            try:
                read_damaged(seed, Path(folder, "series"))
            except Exception as error:
                print(f"seed {seed}: {error!r}", flush=True)
        print(f"{seed + 1:,} files")
