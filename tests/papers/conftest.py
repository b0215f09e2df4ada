import pytest

import exactct as ct


@pytest.fixture
def claim_file(tmp_path):
    """Write a claim file from the bodies of its claims, whose ids are c1, c2, ..."""

    def write(*bodies, head=""):
        claims = [f'[[claim]]\nid = "c{k}"\n{body}\n' for k, body in enumerate(bodies, 1)]
        path = tmp_path / "paper.toml"
        path.write_text("\n".join(["format = 1", head, *claims]), encoding="utf-8")
        return path

    return write


@pytest.fixture
def judged(claim_file):
    """The verdict on one claim."""
    return lambda body, **options: ct.verify(claim_file(body), **options).claims[0]
