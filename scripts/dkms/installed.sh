#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# Runs once DKMS has installed the module for a kernel. That kernel's initramfs may be older. It would
# then start a C driver on a display that the user has given to vidpn, or load an earlier vidpn.
# Usage: installed.sh RELEASE
set -eu

initramfs=$(dirname "$0")/initramfs.sh

# A new kernel gets its initramfs after its modules.
"$initramfs" exists "$1" || exit 0
if [ -e /etc/modprobe.d/vidpn-dkms.conf ] || "$initramfs" list "$1" | grep -q '/vidpn\.ko'; then
	depmod "$1"
	"$initramfs" rebuild "$1"
fi
