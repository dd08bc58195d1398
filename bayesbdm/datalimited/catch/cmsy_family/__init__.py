"""CMSY, BSM and CMSY++."""
