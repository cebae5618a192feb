"""One workspace of the wave method for each thread, since it is too large to make for each call."""

import threading

from diffraction.wave.solver import Workspace, workspace

_this_thread = threading.local()


def this_threads_workspace(most_obstacles: int) -> Workspace:
    if getattr(_this_thread, "most_obstacles", None) != most_obstacles:
        _this_thread.work, _this_thread.most_obstacles = workspace(most_obstacles), most_obstacles
    return _this_thread.work
