#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# Runs once DKMS has installed the module for a kernel. That kernel's initramfs may be older, and
# would then start a C driver on a display that the user has given to vidpn.
# Usage: installed.sh RELEASE
set -eu

if [ -e /etc/modprobe.d/vidpn-dkms.conf ] && [ -e "/boot/initrd.img-$1" ]; then
	depmod "$1"
	update-initramfs -u -k "$1"
fi
