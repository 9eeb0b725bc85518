"""A pseudo-terminal behind a link, which can be unplugged and plugged in again like a USB port."""

import os
import tty


class Port:
    def __init__(self, path):
        self.path = path
        self.plug_in()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.path.is_symlink():
            self.unplug()

    def plug_in(self):
        self.far_end, self._near_end = os.openpty()
        tty.setraw(self._near_end)
        os.set_blocking(self.far_end, False)
        self.path.symlink_to(os.ttyname(self._near_end))

    def unplug(self):
        self.path.unlink()
        os.close(self.far_end)
        os.close(self._near_end)

    def write(self, data):
        os.write(self.far_end, data)

    def read(self):
        try:
            return os.read(self.far_end, 4096)
        except BlockingIOError:
            return b""
