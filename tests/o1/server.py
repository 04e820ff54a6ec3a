"""A real NETCONF server on loopback: Debian's netconfd, behind an SSH front that can misbehave."""

import getpass
import os
import socket
import subprocess
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

import paramiko
from lxml import etree
from ncclient import manager

NETCONFD, SUBSYSTEM = Path("/usr/sbin/netconfd"), Path("/usr/sbin/netconf-subsystem")
USER, PASSWORD = getpass.getuser(), "correct-horse-7"
CLIENT_KEY = paramiko.ECDSAKey.generate()

_YANG = sorted((Path(__file__).parent / "yang").glob("*.yang"))
_SPACE = 'xmlns="urn:3gpp:sa5:_3gpp-{}"'.format


def node_xml(node, locks=None, controls=None):
    """A ManagedElement. `locks` and `controls` give each cell's attributes, as XML."""
    cells = "".join(
        f"<NRCellDU {_SPACE('nr-nrm-nrcelldu')}><id>{id}</id>"
        f"<attributes>{text}</attributes></NRCellDU>"
        for id, text in (locks or {}).items()
    )
    savers = "".join(
        f"<NRCellCU {_SPACE('nr-nrm-nrcellcu')}><id>{id}</id>"
        f"<CESManagementFunction {_SPACE('nr-nrm-cesmanagementfunction')}><id>1</id>"
        f"<attributes>{text}</attributes></CESManagementFunction></NRCellCU>"
        for id, text in (controls or {}).items()
    )
    return (
        '<config xmlns="urn:ietf:params:xml:ns:netconf:base:1.0">'
        f"<ManagedElement {_SPACE('common-managed-element')}><id>{node}</id>"
        f"<GNBDUFunction {_SPACE('nr-nrm-gnbdufunction')}><id>1</id>{cells}</GNBDUFunction>"
        f"<GNBCUCPFunction {_SPACE('nr-nrm-gnbcucpfunction')}><id>1</id>{savers}</GNBCUCPFunction>"
        "</ManagedElement></config>"
    )


class Server(paramiko.ServerInterface):
    """`on_request` sees what a client has sent, and may return true to drop the connection."""

    def __init__(self, startup, target="candidate", later_spelling=False, host_key=None):
        self.target, self.host_key = target, host_key or paramiko.ECDSAKey.generate()
        self.requests, self.on_request = [], lambda data: False
        self._folder = tempfile.TemporaryDirectory()  # A socket's path must be short.
        self._home, self._transports = Path(self._folder.name), []
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        for module in _YANG:
            text = module.read_text()
            if later_spelling:
                text = text.replace("toBeEnergySaving", "TO_BE_ENERGY_SAVING")
                text = text.replace("toBeNotEnergySaving", "TO_BE_NOT_ENERGY_SAVING")
            (self._home / module.name).write_text(text)
        (self._home / "startup.xml").write_text(startup)
        flags = {
            "modpath": f"{self._home}:/usr/share/yuma/modules",
            "startup": self._home / "startup.xml",
            "superuser": USER,
            "port": self.port,
            "ncxserver-sockname": self._home / "socket",
            "target": target,
        }
        self._daemon = subprocess.Popen(
            [
                NETCONFD,
                *(f"--{k}={v}" for k, v in flags.items()),
                *(f"--module={m.stem}" for m in _YANG),
            ],
            stdout=subprocess.DEVNULL,
            cwd=self._home,
            env={"HOME": str(self._home)},
        )
        while not (self._home / "socket").exists():
            assert self._daemon.poll() is None, "netconfd did not start"
            time.sleep(0.02)
        threading.Thread(target=self._accept, daemon=True).start()

    def stop(self):
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        for transport in self._transports:
            transport.close()
        self._daemon.kill()
        self._daemon.wait()
        self._folder.cleanup()

    def session(self):
        """Connect as another operator would."""
        login = {
            "username": USER,
            "password": PASSWORD,
            "allow_agent": False,
            "look_for_keys": False,
        }
        return manager.connect(host="127.0.0.1", port=self.port, hostkey_verify=False, **login)

    def edit(self, config):
        with self.session() as session:
            session.edit_config(config, target=self.target)
            if self.target == "candidate":
                session.commit()

    def values(self):
        """The running value of each cell's control."""
        with self.session() as session:
            data = etree.fromstring(session.get_config("running").data_xml.encode())
        locks = {
            c.findtext("{*}id"): c.findtext("*/{*}administrativeState")
            for c in data.iter("{*}NRCellDU")
        }
        return locks | {
            c.findtext("{*}id"): c.findtext("*/*/{*}energySavingControl")
            for c in data.iter("{*}NRCellCU")
        }

    def _accept(self):
        with suppress(OSError):
            while True:
                transport = paramiko.Transport(self._listener.accept()[0])
                self._transports.append(transport)
                transport.add_server_key(self.host_key)
                transport.start_server(threading.Event(), self)

    def get_allowed_auths(self, username):
        return "password,publickey"

    def check_auth_password(self, username, password):
        self.requests.append(b"password")
        return paramiko.AUTH_SUCCESSFUL if password == PASSWORD else paramiko.AUTH_FAILED

    def check_auth_publickey(self, username, key):
        return paramiko.AUTH_SUCCESSFUL if key == CLIENT_KEY else paramiko.AUTH_FAILED

    def check_channel_request(self, kind, chanid):
        return paramiko.OPEN_SUCCEEDED

    def check_channel_subsystem_request(self, channel, name):
        threading.Thread(target=self._serve, args=[channel], daemon=True).start()
        return True

    def _serve(self, channel):
        command = [SUBSYSTEM, f"--ncxserver-sockname={self.port}@{self._home / 'socket'}"]
        env = {"USER": USER, "SSH_CONNECTION": f"127.0.0.1 1 127.0.0.1 {self.port}"}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
        with subprocess.Popen(command, env=env, **pipes) as child:
            greeted = threading.Event()

            def answer():
                with suppress(OSError, EOFError, ValueError):
                    while data := os.read(child.stdout.fileno(), 1 << 16):
                        greeted.set()
                        channel.sendall(data)

            threading.Thread(target=answer, daemon=True).start()
            greeted.wait(10)
            with suppress(OSError, EOFError):
                while data := channel.recv(1 << 16):
                    self.requests.append(data)
                    if self.on_request(data):
                        channel.get_transport().close()
                    child.stdin.write(data)
                    if b"hello" in data:  # netconfd loses a request that comes with the greeting.
                        time.sleep(0.05)
            time.sleep(0.1)
            child.kill()
        channel.get_transport().close()
