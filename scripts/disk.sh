#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Makes the disks of `make test-dkms` in build/disk. It fetches a fresh Debian, takes it through the
# steps of tests/dkms.sh, and keeps a disk with a boot loader of each state that a guest is to judge.
#
# The steps run in a chroot, as an emulated processor would compile each module for hours.
# Usage: disk.sh [stable] [testing] [compositors]
# shellcheck source=scripts/debian.sh
. "$(dirname "$0")/debian.sh"

cd "$repo"
files=$(mktemp -d -p /tmp)
mkdir -p build/disk
archives=$(mktemp -d -p build/disk)
trap 'rm -rf "$files" "$archives"' EXIT
chmod a+rx "$files"
"$scripts/dist.sh" archive >/dev/null
install -D -t "$files/srv" -m644 build/deb/{vidpn-dkms,vidpnctl}_*.deb "build/dist/vidpn-$version.tar.xz"
install -D -t "$files/srv/bench" -m644 build/deb/vidpn-run_*.deb
install tests/dkms.sh "$files/srv/step"
install -D "$out/vidpn-guest-init" "$files/opt/agent"
install -Dm644 /dev/stdin "$files/etc/systemd/system/agent.service" <<-END
	[Unit]
	After=vidpn.service
	[Service]
	ExecStart=/opt/agent
	[Install]
	WantedBy=multi-user.target
END
# As on a desktop with a boot splash, the C drivers are in the initramfs.
printf '%s\n' bochs virtio_gpu | install -Dm644 /dev/stdin "$files/usr/share/initramfs-tools/modules.d/display"
install -Dm644 /dev/stdin "$files/etc/dracut.conf.d/guest.conf" <<-END
	hostonly=no
	add_drivers+=" bochs virtio_gpu "
END

cat >build/disk/grub.cfg <<-END
	linux (hd0)/vmlinuz root=/dev/vda rw console=ttyS0 printk.devkmsg=on no_timer_check tsc=reliable
	initrd (hd0)/initrd.img
	boot
END
export ROOT=disk
"$scripts/enter.sh" grub-mkimage --format=i386-pc --prefix='(hd0)' --config=build/disk/grub.cfg \
	--output=build/disk/grub.img biosdisk boot ext2 linux

hooks=()

# step WORD...: adds a step of tests/dkms.sh.
step() { hooks+=("--customize-hook=chroot \"\$1\" env -i /srv/step $*"); }

# disk NAME: adds that the system is kept as it then is.
disk() {
	rm -rf "build/disk/$1"
	step pack
	hooks+=("--customize-hook=download /srv/system.tar $archives/$1")
	# shellcheck disable=SC2016
	hooks+=('--customize-hook=rm "$1/srv/system.tar"')
}

# run_steps SUITE INITRAMFS_PACKAGE
run_steps() {
	local archive directory
	say FETCH "Debian $1"
	debian_tar "$1" --variant=standard --format=null --include="$2 zstd linux-image-amd64" \
		--customize-hook="sync-in $files /" "${hooks[@]}"
	hooks=()
	for archive in "$archives"/*; do
		directory=build/disk/${archive##*/}
		mkdir "$directory"
		cp build/disk/grub.img "$directory"
		"$scripts/enter.sh" mke2fs -q -t ext4 -d "$archive" "$directory/disk.img" 4G
		rm "$archive"
	done
}

stable() {
	step prepare
	step keep_rustup
	step install_within_the_budget
	step skip_a_kernel
	disk installed
	step takeover on
	step describe_an_adapter
	disk taken
	step takeover off
	step disable_the_service
	disk given-back
	step takeover on
	step upgrade 7.2
	disk 7.2
	step upgrade 7.3
	disk 7.3
	step change_to_dracut
	disk dracut-given-back
	step takeover on
	disk dracut-taken
	step purge
	disk purged
	run_steps trixie initramfs-tools
}

testing() {
	step prepare
	step install_with_recommendations
	disk testing
	step purge
	step add_the_archive
	disk archive
	step remove_the_archive
	run_steps forky dracut
}

# This keeps no disk: vidpn-run boots its own guests, from the chroot.
compositors() {
	step install_the_bench
	step run_the_example
	run_steps trixie initramfs-tools
}

(($# > 0)) || set -- stable testing compositors
for system; do
	[[ $system =~ ^(stable|testing|compositors)$ ]] || die "the systems are stable, testing and compositors, not $system"
	"$system"
done
