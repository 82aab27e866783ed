"""A review accepts a claim that was worked out by hand, and refutes its wrong twin."""

import pytest

import symmakeham as sm


@pytest.mark.parametrize(
    ("text", "right", "wrong"),
    [
        (r"Let $P(i) = 100/(1+i)$. Then $$\frac{dP}{di} = X$$", r"-100/(1+i)^2", r"100/(1+i)^2"),
        (r"Let $i = 0.07$. Then $$d = X$$", r"\frac{0.07}{1+0.07}", r"\frac{0.07}{1-0.07}"),
        (r"Let $i = 0.05$. Then $$a_{\overline{10}|} = X$$", r"7.7217", r"7.7127"),
        (r"Let $C_k = k^2 + 1$. Then $$C_{m+1} = X$$", r"m^2 + 2m + 2", r"m^2 + 2m + 3"),
        (r"$$\lim_{n \to \infty} a_{\overline{n}|} = X$$", r"1/i", r"1/d"),
        (r"$$\int_0^n v^t dt = X$$", r"\frac{1-v^n}{\delta}", r"\frac{1+v^n}{\delta}"),
        (
            r"$$(Da)_{\overline{n}|} = X$$",
            r"\frac{n-a_{\overline{n}|}}{i}",
            r"\frac{n+a_{\overline{n}|}}{i}",
        ),
        (r"$$1 - 2 + 3 - 4 + \dots + 9 = X$$", r"5", r"6"),
        (r"$$1 \cdot 2 \cdot 3 \cdots 6 = X$$", r"720", r"620"),
        (r"$$1.05^{10} > X$$", r"1.6", r"1.7"),
    ],
)
def test_only_the_right_value_is_accepted(tmp_path, text, right, wrong):
    def status(value):
        path = tmp_path / "notes.md"
        path.write_text(text.replace("X", value), encoding="utf-8")
        return sm.review(path).findings[-1].status

    assert status(right) in ("proved", "rounded")
    assert status(wrong) == "refuted"
