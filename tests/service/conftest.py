import pytest

from qhedge_service._cli.main import main


@pytest.fixture
def run(capsys, tmp_path):
    """`qhedge price`, on a file with this content: its exit status, its output and its errors."""

    def run(*arguments, content=None, name="trades.csv", command="price"):
        if content is not None:
            (tmp_path / name).write_bytes(
                content if isinstance(content, bytes) else content.encode()
            )
            arguments = (str(tmp_path / name), *arguments)
        return main([command, *arguments]), *capsys.readouterr()

    return run
