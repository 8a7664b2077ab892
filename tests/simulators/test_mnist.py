import gzip

import numpy as np
import pytest

import learning_effort as le
from learning_effort.simulators import mnist


@pytest.fixture(scope="module")
def digits():
    return mnist.load_digits()


def test_the_subset_is_balanced_and_batches_are_too(digits):
    training, held_out = digits.split(100)
    assert np.bincount(training.labels).tolist() == [400] * 10
    assert np.bincount(held_out.labels).tolist() == [100] * 10
    for rows in mnist.mnist(training, steps=2).batches:
        assert np.bincount(training.labels[rows]).tolist() == [100] * 10


def test_a_network_trained_on_the_subset_reads_the_real_idx_files(digits, outside_data, tmp_path):
    official = mnist.load_digits(outside_data / "mnist")
    assert official.labels[:6].tolist() == [7, 2, 1, 0, 4, 1] and len(official.labels) == 10_000
    objective = le.Objective(100, le.QuadraticCost(1))
    run = le.train(mnist.mnist(digits, 500, per_class=10), le.open_loop(1.0), objective, 500)
    assert mnist.accuracy(run.params, official) > 0.85

    for path in (outside_data / "mnist").glob("*.gz"):
        (tmp_path / path.stem).write_bytes(gzip.decompress(path.read_bytes()))
    np.testing.assert_array_equal(mnist.load_digits(tmp_path).images, official.images)


@pytest.mark.parametrize("content", [b"", b"text", b"\x1f\x8b\x08", b"\0\0\x08\x01\0\0\0\x09ab"])
def test_missing_and_damaged_files(tmp_path, content):
    with pytest.raises(FileNotFoundError, match="train-images"):
        mnist.load_digits(tmp_path)
    for name in ("train-images-idx3-ubyte", "train-labels-idx1-ubyte"):
        (tmp_path / name).write_bytes(content)
    with pytest.raises(ValueError, match="not a whole IDX file"):
        mnist.load_digits(tmp_path)
