from tests.support.toy_kernels import toy

__all__ = ["toy"]
