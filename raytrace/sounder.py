"""What a channel sounder does to a response: noise, windows, gates and scans."""

from raytrace.analysis.delay_domain import impulse_response, time_gate
from raytrace.sounding.noise import add_noise
from raytrace.sounding.scans import scan, synthetic_omni

__all__ = ["add_noise", "impulse_response", "scan", "synthetic_omni", "time_gate"]
