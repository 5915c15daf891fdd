"""Tests that inject a fault: a kill, a power cut, a full disk or damage. All are `slow`."""
