# SPDX-License-Identifier: GPL-2.0
"""A stand-in for systemd-logind, which needs systemd and cgroups.

It has one seat, with one session on the first virtual terminal. Like logind,
it opens devices for that session's compositor, and takes the cards away from
it while another terminal is active.
"""

import fcntl
import os
import signal
import struct
from typing import Any

import dbus
import dbus.service
from dbus.mainloop.glib import DBusGMainLoop
from gi.repository import GLib, GLibUnix

NAME = "org.freedesktop.login1"
MANAGER = "/org/freedesktop/login1"
SESSION = MANAGER + "/session/test"
SEAT = MANAGER + "/seat/seat0"

DRM_MAJOR = 226
DRM_SET_MASTER, DRM_DROP_MASTER = 0x641E, 0x641F
KDSETMODE, KD_GRAPHICS = 0x4B3A, 1
VT_SETMODE, VT_PROCESS = 0x5602, 1
VT_RELDISP, VT_RELEASE, VT_ACKACQ = 0x5605, 1, 2

# The GLib of Debian 13 has only the second name.
add_signal = getattr(GLibUnix, "signal_add", None) or GLibUnix.signal_add_full


def method(interface: str, takes: str = "", gives: str = "") -> Any:
    return dbus.service.method(f"{NAME}.{interface}", takes, gives)


class Object(dbus.service.Object):
    properties: dict[str, object] = {}

    @dbus.service.method(dbus.PROPERTIES_IFACE, "ss", "v")
    def Get(self, interface: str, name: str) -> object:
        return self.properties[name]

    @dbus.service.method(dbus.PROPERTIES_IFACE, "s", "a{sv}")
    def GetAll(self, interface: str) -> dict[str, object]:
        return self.properties

    @dbus.service.signal(dbus.PROPERTIES_IFACE, "sa{sv}as")
    def PropertiesChanged(self, interface: str, changed: dict[str, object],
                          invalidated: list[str]) -> None:
        pass


class Manager(Object):
    @method("Manager", "s", "o")
    def GetSession(self, name: str) -> str:
        return SESSION

    @method("Manager", "s", "o")
    def GetSeat(self, name: str) -> str:
        return SEAT

    @method("Manager", "ssss", "h")
    def Inhibit(self, what: str, who: str, why: str, mode: str) -> int:
        return os.open(os.devnull, os.O_WRONLY)


class Seat(Object):
    properties = {"Id": "seat0"}


class Session(Object):
    properties = {
        "Id": "test",
        "Seat": dbus.Struct(("seat0", dbus.ObjectPath(SEAT))),
        "VTNr": dbus.UInt32(1),
    }
    devices: dict[tuple[int, int], int] = {}

    def set_active(self, active: bool) -> None:
        # libsystemd reads this file, without asking logind.
        with open("/run/systemd/sessions/test", "w") as state:
            state.write(f"ACTIVE={int(active)}\nSEAT=seat0\n")
        self.properties["Active"] = active
        self.PropertiesChanged(f"{NAME}.Session", {"Active": active}, [])

    def cards(self) -> list[tuple[int, int, int]]:
        return [(*number, fd) for number, fd in self.devices.items()
                if number[0] == DRM_MAJOR]

    def leave(self) -> bool:
        for major, minor, fd in self.cards():
            fcntl.ioctl(fd, DRM_DROP_MASTER)
            self.PauseDevice(major, minor, "force")
        self.set_active(False)
        fcntl.ioctl(self.terminal, VT_RELDISP, VT_RELEASE)
        return bool(GLib.SOURCE_CONTINUE)

    def enter(self) -> bool:
        fcntl.ioctl(self.terminal, VT_RELDISP, VT_ACKACQ)
        for major, minor, fd in self.cards():
            fcntl.ioctl(fd, DRM_SET_MASTER)
            self.ResumeDevice(major, minor, fd)
        self.set_active(True)
        return bool(GLib.SOURCE_CONTINUE)

    @method("Session")
    def Activate(self) -> None:
        pass

    @method("Session", "b")
    def TakeControl(self, force: bool) -> None:
        self.terminal = os.open("/dev/tty1", os.O_RDWR | os.O_NOCTTY)
        leave, enter = signal.SIGUSR1, signal.SIGUSR2
        add_signal(GLib.PRIORITY_DEFAULT, leave, self.leave)
        add_signal(GLib.PRIORITY_DEFAULT, enter, self.enter)
        fcntl.ioctl(self.terminal, KDSETMODE, KD_GRAPHICS)
        mode = struct.pack("bbhhh", VT_PROCESS, 0, leave, enter, 0)
        fcntl.ioctl(self.terminal, VT_SETMODE, mode)

    @method("Session", "uu", "hb")
    def TakeDevice(self, major: int, minor: int) -> tuple[int, bool]:
        fd = os.open(f"/dev/char/{major}:{minor}", os.O_RDWR | os.O_NONBLOCK)
        self.devices[major, minor] = fd
        return fd, False

    @method("Session", "uu")
    def ReleaseDevice(self, major: int, minor: int) -> None:
        os.close(self.devices.pop((major, minor)))

    @dbus.service.signal(f"{NAME}.Session", "uus")
    def PauseDevice(self, major: int, minor: int, kind: str) -> None:
        pass

    @dbus.service.signal(f"{NAME}.Session", "uuh")
    def ResumeDevice(self, major: int, minor: int, fd: int) -> None:
        pass


bus = dbus.SystemBus(mainloop=DBusGMainLoop())
name = dbus.service.BusName(NAME, bus)
Manager(bus, MANAGER)
Seat(bus, SEAT)
os.makedirs("/run/systemd/sessions", exist_ok=True)
Session(bus, SESSION).set_active(True)
print("ready", flush=True)
GLib.MainLoop().run()
