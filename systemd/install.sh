#!/bin/sh
# Installs or upgrades leakdrive as a service on 64-bit Raspberry Pi OS. The config and the drives are kept.
set -eu

usage="usage: sudo $0 [--root DIR]
  --root DIR  only put the files under DIR: no packages, users or services of this machine are touched"

refuse() {
    echo "install.sh: $1" >&2
    exit 2
}

case "$#:${1:-}" in
    0:) root= ;;
    2:--root) root=$(realpath -m -- "$2") ;;
    1:-h | 1:--help) echo "$usage" && exit ;;
    *) refuse "$usage" ;;
esac
here=$(dirname -- "$(realpath -- "$0")")
config=$root/etc/leakdrive/leakdrive.toml

# Not uname: 32-bit Raspberry Pi OS boots a 64-bit kernel on a Pi 4 or 5.
[ "$(getconf LONG_BIT)" = 64 ] ||
    refuse "this system is 32-bit, for which numba and scipy have no wheels; write 64-bit Raspberry Pi OS to the card"
python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
    refuse "Python 3.11 or later is needed: Raspberry Pi OS Bookworm or later"
[ -n "$root" ] || [ "$(id -u)" = 0 ] || refuse "run it with sudo"
umask 022

if [ -z "$root" ]; then
    apt-get update
    apt-get install --yes --no-install-recommends python3-venv gpsd libusb-1.0-0 libsoapysdr0.8
fi

python3 -m venv "$root/opt/leakdrive"
"$root/opt/leakdrive/bin/python" -m pip install "$(dirname -- "$here")[rtlsdr]"
mkdir -p "$root/usr/local/bin" "$root/etc/leakdrive"
ln -sfn /opt/leakdrive/bin/leakdrive "$root/usr/local/bin/leakdrive"

install -D -m 644 "$here/leakdrive.service" "$root/etc/systemd/system/leakdrive.service"
install -D -m 644 "$here/leakdrive.sysusers" "$root/etc/sysusers.d/leakdrive.conf"
install -D -m 644 "$here/60-leakdrive.rules" "$root/etc/udev/rules.d/60-leakdrive.rules"
install -D -m 644 "$here/leakdrive-blacklist.conf" "$root/etc/modprobe.d/leakdrive-blacklist.conf"
if [ -e "$config" ]; then
    echo "Kept $config."
else
    install -m 640 "$here/leakdrive.toml" "$config" # it may come to hold a password
fi

if [ -n "$root" ]; then
    echo "The files are under $root."
    exit
fi

systemd-sysusers /etc/sysusers.d/leakdrive.conf
chgrp leakdrive "$config"
install -d -m 750 -o leakdrive -g leakdrive /var/lib/leakdrive
modprobe --remove --quiet dvb_usb_rtl28xxu || echo "The television driver is in use: reboot to free the radio."
udevadm control --reload
udevadm trigger --subsystem-match=usb
systemctl daemon-reload
systemctl enable leakdrive.service
systemctl try-restart leakdrive.service

cat <<END
leakdrive now starts at every boot. To set it up:
  sudoedit $config
  sudo -u leakdrive leakdrive doctor --config $config
  sudo systemctl start leakdrive
END
