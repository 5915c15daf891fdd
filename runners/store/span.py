from runners.store.extent import Extent as Span  # noqa: F401
from runners.store.extent import along_point  # noqa: F401
