import warnings

import pytest

from sixtyhop import InputError, SixtyhopWarning
from sixtyhop.live.commands import parse_command

ADDRESSES = {"server": "10.0.0.1", "c1": "10.1.0.2", "a b": "10.1.0.3"}


@pytest.mark.parametrize(
    ("command", "arguments"),
    [
        ("echo {server}:80 'x {a b}'", ("10.0.0.1:80", "x 10.1.0.3")),
        (
            "echo '{print $1}' %{time_total} {} $HOME '|' *",
            ("{print $1}", "%{time_total}", "{}", "$HOME", "|", "*"),
        ),
        ("""echo '{"to": "{c1}"}'""", ('{"to": "10.1.0.2"}',)),
        (["echo", "a 'b", "{c1}", ">"], ("a 'b", "10.1.0.2", ">")),
        ("echo a'b c'", ("ab c",)),
        ("""echo --name="it's" """, ("--name=it's",)),
        (r"""echo it\'s "a \" 'b" """, ("it's", "a \" 'b")),
    ],
)
def test_it_is_split_as_by_a_shell_and_only_hosts_are_put_in(command, arguments):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert parse_command("c1", command, ADDRESSES).arguments == ("echo", *arguments)


@pytest.mark.parametrize(
    ("command", "message"),
    [("echo a | cat", "gets no shell"), ("echo a >/dev/null", "gets no shell"), ("echo {sever}", "{server}")],
)
def test_a_likely_mistake_is_warned_of(command, message):
    with pytest.warns(SixtyhopWarning, match=message):
        parse_command("c1", command, ADDRESSES)


@pytest.mark.parametrize("command", [3, [], [3], "echo \0", "echo " + "a" * 30_000])
def test_what_is_no_command_is_refused(command):
    with pytest.raises(InputError, match="the command for c1"):
        parse_command("c1", command, ADDRESSES)
