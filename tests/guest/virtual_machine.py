"""Boots the machine that scripts/guest-check has built, and runs commands in it."""

import base64
import json
import shlex
import socket
import subprocess
from contextlib import suppress

from tests.support.process import eventually

PATIENCE_S = 600  # The processor is emulated, and the host may be busy.
SHELL_PORT = 2323
_FORWARDED = [("tcp", SHELL_PORT), ("tcp", 8163), ("tcp", 8200), ("udp", 5568), ("udp", 4048)]
_KERNEL_OPTIONS = "console=ttyS0 quiet rw panic=-1 mitigations=off initcall_blacklist=spidev_init"


class VirtualMachine:
    """Its ports appear on this host's loopback. It can reach nothing outside itself."""

    def __init__(self, built, folder):
        self._built = built
        self._disk = folder / "disk.img"
        self._console = folder / "console.log"
        self._qemu = None
        subprocess.run(["cp", "--sparse=always", built / "disk.img", self._disk], check=True)

    def boot(self, *kernel_options):
        kernel = self._built / "builder" / "guest"
        forwards = [f"hostfwd={kind}:127.0.0.1:{port}-:{port}" for kind, port in _FORWARDED]
        options = {
            "-accel": "tcg",
            "-cpu": "Nehalem",
            "-m": "512",
            "-device": "virtio-rng-pci",
            "-display": "none",
            "-serial": f"file:{self._console}",
            "-kernel": kernel / "vmlinuz",
            "-initrd": kernel / "initramfs.cpio",
            "-append": " ".join([_KERNEL_OPTIONS, *kernel_options]),
            "-drive": f"file={self._disk},format=raw,if=virtio",
            "-nic": ",".join(["user,model=virtio-net-pci,restrict=on", *forwards]),
        }
        arguments = [word for option in options.items() for word in option]
        self._qemu = subprocess.Popen(
            ["qemu-system-x86_64", "-nodefaults", "-no-reboot", *arguments]
        )
        eventually(self._answers, seconds=PATIENCE_S)
        self.run("systemctl is-system-running --wait")

    def shut_down(self):
        self.run("systemd-run --on-active=1 systemctl poweroff")
        self._qemu.wait(PATIENCE_S)

    def cut_power(self):
        """Whatever the guest's kernel had not written to the disk is lost."""
        if self._qemu:
            self._qemu.kill()
            self._qemu.wait()

    def run(self, script, timeout=PATIENCE_S):
        """Runs a shell script as root. Returns its exit status and all that it printed."""
        encoded = base64.b64encode(script.encode()).decode()
        line = f'bash -e <(base64 -d <<<{encoded}) </dev/null 2>&1; printf "\\0%d\\0" $?; exit\n'
        with socket.create_connection(("127.0.0.1", SHELL_PORT), timeout) as shell:
            shell.sendall(line.encode())
            answer = b""
            while answer.count(b"\0") < 2:
                received = shell.recv(1 << 16)
                if not received:
                    raise ConnectionError(f"The guest hung up after: {answer!r}")
                answer += received
        output, status, _ = answer.decode().split("\0")
        return int(status), output.strip()

    def output(self, script):
        """What a script prints. It has to succeed."""
        status, output = self.run(script)
        assert status == 0, output
        return output

    def write(self, path, text):
        self.output(f"printf %s {shlex.quote(text)} >{path}")

    def upload(self, file, path):
        content = file.read_bytes()
        with socket.create_connection(("127.0.0.1", SHELL_PORT), PATIENCE_S) as shell:
            shell.sendall(f"echo; head -c {len(content)} >{path}; echo; exit\n".encode())
            assert shell.recv(1) == b"\n"
            shell.sendall(content)
            assert shell.recv(1) == b"\n"

    def chain(self):
        """What the kernel's model of the DM634 chain holds."""
        return json.loads(self.output("cat /proc/dm634"))

    def _answers(self):
        assert self._qemu.poll() is None, self._console.read_text()
        with suppress(OSError):
            return self.run("true", timeout=5)[0] == 0
        return False
