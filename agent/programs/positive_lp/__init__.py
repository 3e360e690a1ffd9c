"""Packing and covering LPs: the fast programs. The paper's are those of flow_control."""
