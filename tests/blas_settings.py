"""How many threads each BLAS in this process has."""

from threadpoolctl import threadpool_info


def blas_threads():
    return [x["num_threads"] for x in threadpool_info() if x["user_api"] == "blas"]
