from threadpoolctl import ThreadpoolController, threadpool_limits

from tsslang.backends.workers import open_workers
from tsslang.control.options import Options


def numpy_threads():
    libraries = ThreadpoolController().select(user_api="blas").info()
    return {library["num_threads"] for library in libraries if "numpy" in library["filepath"]}


def test_overlapping_solves_hold_one_thread_and_then_give_the_setting_back():
    with threadpool_limits(2, "blas"):
        before = numpy_threads()
        first, second = open_workers(Options()), open_workers(Options())
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert numpy_threads() == {1 for _ in before}
        second.__exit__(None, None, None)
        assert numpy_threads() == before
