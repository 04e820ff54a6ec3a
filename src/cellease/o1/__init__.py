"""Talk to network elements over O1: NETCONF, with the 3GPP YANG modules of TS 28.541."""
