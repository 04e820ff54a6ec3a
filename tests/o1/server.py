"""A real NETCONF server on loopback: Debian's netconfd, behind an SSH front that can misbehave."""

import getpass
import os
import re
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


def _messages(pipe):
    """Yield each whole message, and a function that frames it as it was framed (RFC 6242)."""
    pending = b""
    while data := os.read(pipe.fileno(), 1 << 16):
        pending += data
        while end := re.search(rb"\]\]>\]\]>|\n##\n", pending):
            message, pending = pending[: end.start()], pending[end.end() :]
            if end[0] == b"]]>]]>":
                yield message.strip(), lambda text: text + b"]]>]]>"
            else:
                whole = re.sub(rb"\n#\d+\n", b"", message).strip()
                yield whole, lambda text: b"\n#%d\n%s\n##\n" % (len(text), text)


class Server(paramiko.ServerInterface):
    """`on_request` sees what a client has sent, and may return true to drop the connection.

    `on_reply` is given a request and netconfd's reply, and returns the reply to send. The request
    of the greeting is empty. No radio stands behind netconfd, so the front adds `states`, which
    holds the state leaves of each cell, to the replies to `<get>`.
    """

    def __init__(self, startup, target="candidate", later_spelling=False, host_key=None, flags=()):
        self.target, self.host_keys = target, [host_key or paramiko.ECDSAKey.generate()]
        self.requests, self.on_request = [], lambda data: False
        self.states, self.on_reply = {}, lambda request, reply: reply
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
        flags = dict(flags) | {
            "modpath": f"{self._home}:/usr/share/yuma/modules",
            "startup": self._home / "startup.xml",
            "superuser": USER,
            "port": self.port,
            "ncxserver-sockname": self._home / "socket",
            "target": target,
        }
        self._command = [
            NETCONFD,
            *(f"--{k}={v}" for k, v in flags.items()),
            *(f"--module={m.stem}" for m in _YANG),
        ]
        self._start()
        threading.Thread(target=self._accept, daemon=True).start()

    def _start(self):
        self._daemon = subprocess.Popen(
            self._command, stdout=subprocess.DEVNULL, cwd=self._home, env={"HOME": str(self._home)}
        )
        while not (self._home / "socket").exists():
            assert self._daemon.poll() is None, "netconfd did not start"
            time.sleep(0.02)

    def restart(self):
        """Lose the running datastore, and load the startup one."""
        self._daemon.kill()
        self._daemon.wait()
        (self._home / "socket").unlink()
        self._start()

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
            c.findtext("{*}id"): c.findtext("*/{*}administrativeState", "LOCKED")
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
                for key in self.host_keys:
                    transport.add_server_key(key)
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

    def _with_states(self, reply):
        root = etree.fromstring(reply)
        for cell, leaves in self.states.items():
            for leaf, value in leaves.items():
                path = f"{{*}}NRCellDU[{{*}}id='{cell}']"
                if leaf == "energySavingState":
                    path = f"{{*}}NRCellCU[{{*}}id='{cell}']/{{*}}CESManagementFunction"
                for attributes in root.iterfind(f".//{path}/{{*}}attributes"):
                    name = etree.QName(etree.QName(attributes).namespace, leaf)
                    etree.SubElement(attributes, name).text = value
        return etree.tostring(root)

    def _serve(self, channel):
        command = [SUBSYSTEM, f"--ncxserver-sockname={self.port}@{self._home / 'socket'}"]
        env = {"USER": USER, "SSH_CONNECTION": f"127.0.0.1 1 127.0.0.1 {self.port}"}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
        with subprocess.Popen(command, env=env, **pipes) as child:
            greeted, asked = threading.Event(), [b""]

            def answer():
                with suppress(OSError, EOFError, ValueError):
                    for reply, frame in _messages(child.stdout):
                        reply = self._with_states(reply) if b"<nc:get>" in asked[0] else reply
                        reply = self.on_reply(asked[0], reply)
                        greeted.set()
                        channel.sendall(frame(reply))

            threading.Thread(target=answer, daemon=True).start()
            greeted.wait(10)
            with suppress(OSError, EOFError):
                while data := channel.recv(1 << 16):
                    self.requests.append(data)
                    asked[0] = data
                    if self.on_request(data):
                        channel.get_transport().close()
                    child.stdin.write(data)
                    if b"hello" in data:  # netconfd loses a request that comes with the greeting.
                        time.sleep(0.05)
            time.sleep(0.1)
            child.kill()
        channel.get_transport().close()
