from playwright.async_api import expect

from tests.support.browser import PASSWORD, add_user, button, row, submit


async def test_use_case_1_logging_in_and_out(site, browser):
    await site.start("api")
    await add_user(site, "desk", "administrator")
    page = await browser.page(site.api.address, locale="es-ES")
    await page.goto("/console/users")
    for password in ("not the password", PASSWORD):
        await page.get_by_label("Usuario").fill("Desk")
        await page.get_by_label("Contraseña").fill(password)
        await page.keyboard.press("Enter")
        if password != PASSWORD:
            await expect(page.get_by_role("alert")).to_contain_text("no es correcto")
    await expect(page.get_by_role("heading", name="Usuarios y tokens")).to_be_visible()
    await button(page, "Cuenta").click()
    await page.get_by_label("Idioma").select_option("en")
    await button(page, "Account").click()
    await button(page, "Log out").click()
    await expect(button(page, "Log in")).to_be_visible()
    assert await site.sql("SELECT FROM sessions") == []


async def test_use_cases_22_and_23_listing_editing_and_deactivating_users(site, browser):
    await site.start("api")
    page, theirs = await browser.open(site, "users"), await browser.open(site, "users", "operator")
    await expect(theirs.get_by_text("not for your role")).to_be_visible()
    await expect(theirs.get_by_text("Live", exact=True)).to_be_visible()

    await button(page, "Add a user").click()
    await submit(page, {"User": "night", "Full name": "<b>Night desk</b>", "Password": PASSWORD})
    await button(row(page, "<b>Night desk</b>"), "Edit").click()
    await submit(page, {"Role": "Administrator"})
    await expect(row(page, "night")).to_contain_text("Administrator")

    await button(row(page, "operator"), "Deactivate").click()
    await submit(page, {}, "Deactivate")
    await expect(row(page, "operator")).to_contain_text("Deactivated")
    await expect(theirs.get_by_role("alert")).to_contain_text("Your session has ended")


async def test_a_token_is_shown_once_and_revoked(site, browser):
    await site.start("api")
    page = await browser.open(site, "users")
    await button(page, "Add a token").click()
    await submit(page, {"Name": "wall map"})
    headers = {"Authorization": f"Bearer {await page.locator('dialog code').inner_text()}"}
    assert (await site.api.get("/session", headers=headers)).json()["role"] == "viewer"
    await page.keyboard.press("Escape")
    await button(row(page, "wall map"), "Revoke").click()
    await submit(page, {}, "Revoke")
    await expect(row(page, "wall map")).to_contain_text("Revoked")
    assert (await site.api.get("/session", headers=headers)).status_code == 401
