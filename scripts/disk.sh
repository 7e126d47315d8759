#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Makes the machine of `make test-dkms` in build/disk: Debian 13 with the backports kernel, and a
# boot loader. vidpn's packages lie in /srv, not yet installed. What apt would fetch for them is in
# its cache, since the guest has no network.
#
# An emulated processor would compile the module for about two hours. So with no KVM, the packages
# are installed once on the host's processor and purged again. That leaves their dependencies, and
# an archive of DKMS's own that it takes in place of compiling.
# shellcheck source=scripts/debian.sh
. "$(dirname "$0")/debian.sh"

cd "$repo"
rm -rf build/disk
mkdir -p build/disk
files=$(mktemp -d -p /tmp)
trap 'rm -rf "$files" build/disk/system.tar' EXIT
chmod a+rx "$files"
install -D -t "$files/srv" -m644 build/deb/{vidpn-dkms,vidpnctl}_*.deb
install -D "$out/vidpn-guest-init" "$files/opt/agent"
# As on a desktop with a boot splash, the C drivers are in the initramfs.
printf '%s\n' bochs virtio_gpu | install -Dm644 /dev/stdin "$files/usr/share/initramfs-tools/modules.d/display"
install -Dm644 /dev/stdin "$files/etc/systemd/system/agent.service" <<-END
	[Service]
	ExecStart=/opt/agent
	[Install]
	WantedBy=multi-user.target
END

prepare='apt-get install --yes --install-recommends --download-only /srv/*.deb'
[[ $ACCEL = kvm ]] || read -r -d '' prepare <<-'END' || true
	time apt-get install --yes --install-recommends /srv/*.deb
	dkms status | grep installed
	module=$(cd /var/lib/dkms && echo vidpn/[0-9]*)
	mkdir /usr/share/vidpn-dkms
	dkms mktarball "$module" --all --archive "/usr/share/vidpn-dkms/${module/\//-}.dkms.tar.gz"
	dpkg --purge vidpn-dkms vidpnctl
	apt-get clean
END
echo "$prepare" >"$files/srv/prepare"

say FETCH "Debian 13 with the backports kernel"
# shellcheck disable=SC2016
debian_tar 'trixie trixie-backports' --variant=apt --skip=cleanup/apt \
	--include='systemd-sysv udev kmod initramfs-tools zstd linux-image-amd64/trixie-backports' \
	--customize-hook="sync-in $files /" \
	--customize-hook='chroot "$1" systemctl enable agent' \
	--customize-hook='chroot "$1" bash -e /srv/prepare' \
	--customize-hook='chroot "$1" update-initramfs -u' \
	>build/disk/system.tar

cat >build/disk/grub.cfg <<-END
	linux (hd0)/vmlinuz root=/dev/vda rw console=ttyS0 printk.devkmsg=on no_timer_check tsc=reliable
	initrd (hd0)/initrd.img
	boot
END
export ROOT=disk
"$scripts/enter.sh" mke2fs -q -t ext4 -d build/disk/system.tar build/disk/disk.img 8G
"$scripts/enter.sh" grub-mkimage --format=i386-pc --prefix='(hd0)' --config=build/disk/grub.cfg \
	--output=build/disk/grub.img biosdisk boot ext2 linux
