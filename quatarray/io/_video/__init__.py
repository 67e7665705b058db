"""Readers and writers that go through PyAV."""
