"""Every writer, stopped partway: it raises, the old data is whole, and nothing is left behind."""

import contextlib
import errno
import io
import os
import shutil
import stat
import threading
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

import quatarray as qa
from quatarray._util.files import _Stream
from quatarray.io import _write
from quatarray.io._video import encode

WINDOWS = os.name == "nt"

_LEVELS = np.random.default_rng(0).integers(256, size=(2, 18, 24, 3, 4))
OLD, NEW = qa.asarray(_LEVELS * [0, 1, 1, 1] / 255)


def image(path, A, **options):
    qa.io.write_image(path, A[:, :, 0], **options)


def matlab(path):
    return qa.io.from_rgb(loadmat(path)["rgb"], channel_axis=2)


WRITERS = {
    "a": (qa.io.write_video, qa.io.read_video),
    "a.mat": (qa.io.write_video, matlab),
    "image.mat": (image, matlab),
    "a.npy": (qa.save, qa.load),
    "a.zarr": (qa.io.write_zarr, lambda path: qa.io.read_zarr(path).compute()),
    **{f"a{x}": (image, qa.io.read_image) for x in encode.IMAGE_FORMATS},
    **{f"deep{x}": (partial(image, dtype="u2"), qa.io.read_image) for x in (".png", ".tif")},
    **{f"a{x}": (qa.io.write_video, qa.io.read_video) for x in encode.VIDEO_FORMATS},
    **{
        f"lossless{x}": (partial(qa.io.write_video, lossless=True), qa.io.read_video)
        for x, kind in encode.VIDEO_FORMATS.items()
        if kind.lossless
    },
    "deep.mkv": (partial(qa.io.write_video, dtype="u2"), qa.io.read_video),
}


def contents(folder):
    return {x: x.is_file() and x.read_bytes() for x in folder.rglob("*")}


@contextlib.contextmanager
def size_limit(size):
    """As a disk that fills up: a write is cut short, and the next one fails."""
    resource = pytest.importorskip("resource", reason="only Unix can limit the size of files")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@contextlib.contextmanager
def unharmed(path):
    read = WRITERS[path.name][1]
    files, values = contents(path.parent), read(path)
    yield
    assert contents(path.parent) == files
    assert np.array_equal(read(path), values)


@pytest.fixture(params=WRITERS)
def old(request, tmp_path):
    """An existing file, and its writer."""
    path, write = tmp_path / request.param, WRITERS[request.param][0]
    write(path, OLD)
    return path, write


def test_a_full_disk(old, tmp_path_factory):
    path, write = old
    whole = tmp_path_factory.mktemp("whole")
    write(whole / path.name, NEW)
    size = max(len(data) for data in contents(whole).values() if data)
    with unharmed(path):
        for limit in (0, 20, size // 2, max(1, size - 1000), size - 10, size - 1):
            for target in (path, path.with_stem("new")):
                with pytest.raises(OSError, match=target.name) as caught, size_limit(limit):
                    write(target, NEW)
                assert caught.value.errno == errno.EFBIG
    with size_limit(size + 100):
        write(path, NEW)
    read = WRITERS[path.name][1]
    assert abs(read(path) - read(whole / path.name)).mean() < 0.05  # H.264 may vary a little


def failing(function, error, after=0):
    """`function`, except that one call raises."""
    calls = iter(range(10**6))

    def wrapper(*args, **kwargs):
        if next(calls) == after:
            raise error
        return function(*args, **kwargs)

    return wrapper


@pytest.mark.parametrize("name", ["a", "a.mat", "a.npy", "a.png", "a.tif", "deep.png"])
def test_a_full_disk_on_any_system(tmp_path, monkeypatch, name):
    def half(self, data):
        io.BufferedWriter.write(self, bytes(data)[: len(data) // 2])
        raise OSError(errno.ENOSPC, "No space left on device")

    write = WRITERS[name][0]
    write(path := tmp_path / name, OLD)
    monkeypatch.setattr(_Stream, "write", half)
    with unharmed(path), pytest.raises(OSError, match="No space"):
        write(path, NEW)


@pytest.mark.parametrize(
    ("step", "error"),
    [("fsync", OSError(errno.EIO, "late")), ("fsync", KeyboardInterrupt()),
     ("replace", PermissionError(errno.EACCES, "in use"))],
)  # fmt: skip
def test_a_failure_after_the_last_byte(old, monkeypatch, step, error):
    path, write = old
    monkeypatch.setattr(os, step, failing(getattr(os, step), error))
    with unharmed(path), pytest.raises(type(error)):
        write(path, NEW)


@pytest.mark.parametrize("error", [KeyboardInterrupt, MemoryError])
@pytest.mark.parametrize("suffix", [*encode.VIDEO_FORMATS, ""])
def test_a_failure_between_frames(tmp_path, monkeypatch, suffix, error):
    qa.io.write_video(path := tmp_path / f"a{suffix}", OLD)
    monkeypatch.setattr(_write, "rgb_array", failing(_write.rgb_array, error, after=2))
    with unharmed(path), pytest.raises(error):
        qa.io.write_video(path, NEW)


@pytest.mark.parametrize("after", [0, 1])
@pytest.mark.parametrize("error", [KeyboardInterrupt, OSError])
@pytest.mark.parametrize("name", ["a.zarr", "a"])
def test_a_failure_while_folders_are_exchanged(tmp_path, monkeypatch, name, error, after):
    write = WRITERS[name][0]
    write(path := tmp_path / name, OLD)
    monkeypatch.setattr(Path, "rename", failing(Path.rename, error, after))
    with unharmed(path), pytest.raises(error):
        write(path, NEW)


def test_windows_refusal_to_rename_is_explained(old, monkeypatch):
    path, write = old
    denied = PermissionError(errno.EACCES, "Access is denied")
    denied.winerror = 5
    owner, step = (Path, "rename") if path.is_dir() else (os, "replace")
    monkeypatch.setattr(owner, step, failing(getattr(owner, step), denied))
    with unharmed(path), pytest.raises(PermissionError, match=rf"in use.*{path.name}"):
        write(path, NEW)


@pytest.mark.skipif(not WINDOWS, reason="other systems can replace what is open")
def test_writing_over_what_is_open_on_windows(old):
    path, write = old
    if path.is_dir() and "WINEPREFIX" in os.environ:
        pytest.skip("Wine renames a folder with open files in it")
    file = max(x for x in (path, *path.rglob("*")) if x.is_file())
    with unharmed(path), open(file, "rb"), pytest.raises(PermissionError, match="in use"):
        write(path, NEW)


@pytest.mark.parametrize("name", ["a.zarr", "a"])
def test_an_old_folder_that_cannot_be_removed_is_named(tmp_path, monkeypatch, name):
    write, read = WRITERS[name]
    write(path := tmp_path / name, OLD)
    monkeypatch.setattr(shutil, "rmtree", lambda *args, **kwargs: None)
    with pytest.warns(UserWarning, match="could not remove") as caught:
        write(path, NEW)
    (left,) = tmp_path.glob("*.old")
    assert left.name in str(caught[0].message)
    qa.testing.assert_allclose(read(path), NEW)


def test_an_old_folder_that_cannot_be_moved_back_is_named(tmp_path, monkeypatch):
    qa.io.write_zarr(path := tmp_path / "a.zarr", OLD)
    twice = failing(failing(Path.rename, OSError(errno.EIO, "no"), 1), OSError(errno.EIO, "no"), 1)
    monkeypatch.setattr(Path, "rename", twice)
    with pytest.raises(OSError, match="The old data is whole") as caught:
        qa.io.write_zarr(path, NEW)
    assert np.array_equal(qa.io.read_zarr(caught.value.filename).compute(), OLD)


def test_an_interrupt_while_the_old_store_is_removed(tmp_path, monkeypatch):
    qa.io.write_zarr(path := tmp_path / "a.zarr", OLD)
    monkeypatch.setattr(shutil, "rmtree", failing(shutil.rmtree, KeyboardInterrupt))
    with pytest.raises(KeyboardInterrupt):
        qa.io.write_zarr(path, NEW)
    assert list(tmp_path.iterdir()) == [path]
    assert np.array_equal(qa.io.read_zarr(path).compute(), NEW)


@pytest.mark.parametrize("buffering", [0, -1])
@pytest.mark.parametrize("short", [1, 1000, 30_000])
def test_saving_to_an_open_file_misses_no_failure(tmp_path, buffering, short):
    qa.save(path := tmp_path / "a.npy", NEW)
    size = path.stat().st_size
    with open(path, "wb", buffering) as file:  # noqa: SIM117
        with pytest.raises(OSError, match="too large"), size_limit(size - short):
            qa.save(file, NEW)


@pytest.mark.skipif(WINDOWS, reason="it has no such names and modes, and links need a privilege")
@pytest.mark.parametrize("name", ["a", "a.mat", "a.npy", "a.zarr", "a.png", "lossless.mkv"])
def test_links_permissions_and_odd_folders(tmp_path, monkeypatch, name):
    write, read = WRITERS[name]
    (folder := tmp_path / "pipe:é %d?#").mkdir()
    monkeypatch.chdir(tmp_path)
    real, link = Path(folder.name, name), Path(name)
    write(real, NEW)
    expected = read(real)
    write(real, OLD)
    real.chmod(0o750)
    link.symlink_to(real)
    write(link, NEW)
    assert link.is_symlink()
    assert np.array_equal(read(real), expected)
    assert stat.S_IMODE(real.stat().st_mode) == 0o750
    assert os.listdir(folder) == [name]
    monkeypatch.setattr(os, "access", lambda *args: False)  # chmod does not stop root
    with unharmed(real), pytest.raises(PermissionError, match=name):
        write(real, OLD)


@pytest.mark.skipif(WINDOWS, reason="its pipes are not in folders")
@pytest.mark.parametrize("name", ["a.npy", "a.bmp", "a.y4m"])
def test_a_pipe_is_written_and_not_replaced(tmp_path, name):
    write, received = WRITERS[name][0], []
    write(tmp_path / name, NEW)
    os.mkfifo(pipe := (tmp_path / name).with_stem("pipe"))
    reader = threading.Thread(target=lambda: received.append(pipe.read_bytes()), daemon=True)
    reader.start()
    write(pipe, NEW)
    reader.join(60)
    assert received == [(tmp_path / name).read_bytes()]


def test_saving_over_a_mapped_file(tmp_path):
    qa.save(path := tmp_path / "a.npy", OLD)
    mapped = qa.load(path, mmap_mode="r")
    if WINDOWS:
        with unharmed(path), pytest.raises(PermissionError, match="delete arrays that map it"):
            qa.save(path, mapped[::-2])
    else:
        qa.save(path, mapped[::-2])
        assert np.array_equal(qa.load(path), OLD[::-2])
    assert np.array_equal(mapped, OLD)


def test_writing_over_a_video_that_is_read_lazily(tmp_path):
    qa.io.write_video(path := tmp_path / "a.y4m", OLD)
    lazy = qa.io.read_video(path, chunks=2)
    qa.io.write_video(path, NEW)
    with pytest.raises(OSError, match="has changed since"):
        lazy.compute()
