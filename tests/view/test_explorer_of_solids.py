"""The explorer on a model of a 3D part, in a real browser."""

import base64
import io

import numpy as np
import pytest
from browsing import explorer
from made_runs import under_a_pocket
from PIL import Image
from playwright.sync_api import expect

import stpod_fenicsx as st

WIDTH, HEIGHT = 20 / np.sqrt(0.6), 12


def coloured_pixels(page):
    data = base64.b64decode(page.get_attribute("#picture", "src").partition(",")[2])
    return np.ptp(np.asarray(Image.open(io.BytesIO(data))), axis=2) > 60


def test_the_explorer_moves_a_section_plane_and_sees_through_the_dies(browser, tmp_path):
    st.Model.fit([under_a_pocket(warmth) for warmth in (0.5, 1.0, 1.5)]).save(tmp_path / "block.h5")
    with explorer(tmp_path / "block.h5") as address:
        page, errors = browser.new_page(viewport={"width": 1100, "height": 700}), []
        page.on("pageerror", lambda error: errors.append(error))

        def wait_for(condition):
            for _ in range(600):
                if page.get_attribute("#picture", "src") and condition(coloured_pixels(page)):
                    return
                page.wait_for_timeout(100)
            pytest.fail("the picture did not change as expected")

        def aspect(coloured):
            return coloured.any(axis=0).sum() / max(coloured.any(axis=1).sum(), 1)

        page.goto(address)
        wait_for(lambda coloured: coloured.mean() > 0.05)
        seen = coloured_pixels(page).mean()
        page.select_option("#see-through", label="Opaque dies")
        wait_for(lambda coloured: coloured.mean() < 0.7 * seen)
        page.click(".plane >> text=z")
        page.get_by_role("button", name="section").click()
        wait_for(lambda coloured: aspect(coloured) == pytest.approx(1, rel=0.03))
        expect(page.locator("#plane")).not_to_have_css("background-image", "none")  # the slider's track
        page.locator("#plane").fill("8")
        wait_for(lambda coloured: not coloured.any())
        page.click(".plane >> text=x")
        page.locator("#plane").fill("-6.5")
        expect(page.locator(".plane output")).to_have_text("x = -6.5")
        wait_for(lambda coloured: aspect(coloured) == pytest.approx(WIDTH / HEIGHT, rel=0.03))
        page.click("#picture")
        expect(page.locator("#place")).to_have_text("(5, 0, 0)", timeout=60_000)
        expect(page.locator("#point .value")).to_have_text("60")
        page.close()
    assert not errors
