"""What a channel sounder does to a response: noise, windows, gates and scans."""

from raytrace.channel.delay_domain import impulse_response, time_gate
from raytrace.channel.noise import add_noise
from raytrace.channel.scans import scan, synthetic_omni

__all__ = ["add_noise", "impulse_response", "scan", "synthetic_omni", "time_gate"]
