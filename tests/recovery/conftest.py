import pytest

import quatarray as qa


@pytest.fixture(scope="session")
def video(sample_clip):
    return qa.io.read_video(sample_clip, stop=4)[30:94, 50:120].copy()
