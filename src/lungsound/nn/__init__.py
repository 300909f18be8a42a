"""All that torch runs: front ends, backbones, heads, losses and saved members."""
