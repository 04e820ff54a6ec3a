"""Host keys, private keys and passwords."""

import io

import paramiko
import pytest
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from cellease.o1.netconf import login
from cellease.o1.netconf.known_hosts import KnownHosts
from tests.o1.conftest import edits
from tests.o1.server import CLIENT_KEY, PASSWORD


def ed25519_key():
    text = Ed25519PrivateKey.generate().private_bytes(
        serialization.Encoding.PEM,
        serialization.PrivateFormat.OpenSSH,
        serialization.NoEncryption(),
    )
    return paramiko.Ed25519Key.from_private_key(io.StringIO(text.decode()))


def line(hosts, key):
    return f"{hosts} {key.get_name()} {key.get_base64()}\n"


def test_a_long_file_with_markers_and_the_lesser_of_two_keys(site, serve, monkeypatch):
    one, two = serve(host_key=paramiko.RSAKey.generate(2048))
    other, path, reads = ed25519_key(), site.folder / "known_hosts", []
    one.host_keys.append(other)
    two.host_keys.append(other)
    lines = [line(paramiko.HostKeys.hash_host(f"node{n}"), other) for n in range(5000)]
    lines += [line("@cert-authority *", other), line("@revoked *", other), "cut ssh-rsa A\n\n"]
    path.write_text("".join(lines) + path.read_text())
    monkeypatch.setattr(login, "KnownHosts", lambda file: reads.append(file) or KnownHosts(file))
    site.next(awake="abc")
    site.apply()
    assert reads == [path]

    path.write_text(path.read_text() + line("@revoked *", two.host_keys[0]))
    assert "is revoked" in site.apply(code=3).stderr


@pytest.mark.parametrize(
    ("hosts", "is_known"),
    [
        ("a,[GNB1]:830", True),
        ("gnb1", True),
        ("[gnb?]:830", True),
        (paramiko.HostKeys.hash_host("[gnb1]:830"), True),
        ("[gnb1]:831", False),
        ("gnb*,!gnb1", False),
        ("#,gnb1", False),
        ("@cert-authority gnb1", False),
    ],
    ids=range(8),
)
def test_host_patterns(tmp_path, hosts, is_known):
    (tmp_path / "file").write_text(line(hosts, CLIENT_KEY))
    assert bool(KnownHosts(tmp_path / "file").keys_of("gnb1", 830)) == is_known


def test_a_passphrase_is_never_sent(site, serve):
    _, two = serve()
    site.edit_targets('key_file = "key"', 'key_file = "key"\npassword_env = "O1_PASSWORD"')
    site.next(awake="abc")
    for key, passphrase, code, message in [
        (paramiko.ECDSAKey.generate(), PASSWORD, 3, "does not accept the key"),
        (CLIENT_KEY, "another", 3, "does not give its passphrase"),
        (CLIENT_KEY, PASSWORD, 0, ""),
    ]:
        key.write_private_key_file(site.folder / "key", passphrase)
        assert message in site.apply(code=code).stderr
    assert b"password" not in two.requests


def test_a_password_follows_a_rejected_key_unless_it_may_be_another_keys(site, serve):
    one, _ = serve()
    paramiko.ECDSAKey.generate().write_private_key_file(site.folder / "other")
    site.edit_targets('password_env = "O1_PASSWORD"', 'key_file = "other"')
    site.edit_targets("[login]", '[login]\npassword_env = "O1_PASSWORD"\nkey_file = "key"')
    site.next(awake="abc")
    site.apply(code=3)
    assert one.requests == []
    site.edit_targets('"other"', '"other"\npassword_env = "O1_PASSWORD"')
    site.apply()


def test_an_ncclient_that_bypasses_the_host_key_check_cannot_log_in(site, serve, monkeypatch):
    """ncclient's own method, which checks no key here, runs in place of ours."""
    one, _ = serve()
    site.next()
    monkeypatch.delattr(login._Session, "_auth")
    assert "cannot log in" in site.apply(code=1).stderr
    monkeypatch.setattr(
        login._Session,
        "_auth",
        lambda self, user, *_: self.transport.auth_password(user, PASSWORD),
        raising=False,
    )
    assert "did not let the host key be checked" in site.apply(code=1).stderr
    assert not edits(one)
