"""The Taylor-Hood example, beside the same checkpoints written with h5py."""

import inspect
import json
import random
import runpy
import subprocess
import sys
import time
from pathlib import Path

import h5py
import numpy as np
import scipy.sparse
import skfem

import meshstore

EXAMPLE = Path(__file__).parents[1] / "examples/taylor_hood.py"
SOLVER = runpy.run_path(str(EXAMPLE))
Flow, TIME_STEP = SOLVER["Flow"], SOLVER["TIME_STEP"]


# These two do not even try to survive a kill, which would take more lines.
def save(file, flow):
    if flow.step == 0:
        file["points"] = flow.mesh.p
        file["triangles"] = flow.mesh.t
        file["edges"] = flow.mesh.facets
    group = file.create_group(f"step-{flow.step}")
    group.update(u=flow.on_vertices, u_edges=flow.on_edges, p=flow.pressure)
    group.update(data=flow.matrix.data, indices=flow.matrix.indices, indptr=flow.matrix.indptr)
    group.attrs.update(shape=flow.matrix.shape, time=flow.step * TIME_STEP)
    file.attrs.update(rng=json.dumps(flow.rng.bit_generator.state), step=flow.step)
    file.flush()


def load(file, rng):
    rng.bit_generator.state = json.loads(file.attrs["rng"])
    mesh = skfem.MeshTri(file["points"][:], file["triangles"][:])
    group = file[f"step-{file.attrs['step']}"]
    fields = group["u"][:], group["u_edges"][:], group["p"][:]
    parts = group["data"][:], group["indices"][:], group["indptr"][:]
    matrix = scipy.sparse.csr_matrix(parts, shape=group.attrs["shape"])
    return Flow(file.attrs["step"], mesh, *fields, matrix, rng)


def bits(flow):
    arrays = flow.on_vertices, flow.on_edges, flow.pressure, flow.matrix.toarray()
    return flow.step, [array.tobytes() for array in arrays], flow.rng.bit_generator.state


def test_it_restarts_bit_for_bit_after_kills(path):
    command, chance = [sys.executable, EXAMPLE, path], random.Random(1)
    for _ in range(3):
        with subprocess.Popen([*command, "--steps=9999"], stdout=subprocess.PIPE) as solver:
            for _ in range(chance.randint(1, 4)):
                assert solver.stdout.readline().startswith(b"step")
            time.sleep(chance.random() / 100)
            solver.kill()
    last = len(meshstore.open(path).checkpoints) + 10
    subprocess.run([*command, f"--steps={last}"], check=True, stdout=subprocess.DEVNULL)

    unbroken = list(SOLVER["steps"](SOLVER["at_rest"](np.random.default_rng(2024)), last))
    with meshstore.open(path) as store:
        assert bits(SOLVER["load"](store, np.random.default_rng())) == bits(unbroken[-1])
        history = store.series("u", on="edges")[1:]
    assert history.any() and history.tobytes() == b"".join(f.on_edges.tobytes() for f in unbroken)


def test_it_takes_fewer_lines_than_the_same_in_h5py(path):
    with meshstore.open(path, "x") as store, h5py.File(path.with_suffix(".h5"), "x") as file:
        first = SOLVER["at_rest"](np.random.default_rng(0))
        for flow in [first, *SOLVER["steps"](first, 2)]:
            SOLVER["save"](store, flow)
            save(file, flow)
        ours = SOLVER["load"](store, np.random.default_rng())
        assert bits(ours) == bits(load(file, np.random.default_rng())) == bits(flow)

    def lines(*functions):
        return sum(len(inspect.getsourcelines(function)[0]) - 1 for function in functions)

    assert (lines(SOLVER["save"], SOLVER["load"]), lines(save, load)) == (14, 17)
