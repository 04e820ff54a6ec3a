"""NETCONF over SSH: logins, sessions and payloads."""
