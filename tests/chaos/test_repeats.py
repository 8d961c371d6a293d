from tests.support.scripted_radio import add_radio

HELP, OTHER = "8204E30148454C50204D45", "8204E4014F4B"


async def test_a_text_that_a_radio_repeats_across_a_restart_is_stored_once(site):
    await site.start("projector", "api", "tetra")
    radio = await add_radio(site)
    radio.receive(HELP)
    await radio.has_sent()
    await site.stop("tetra")
    await site.start("tetra")
    radio.receive(HELP)
    assert (await radio.has_sent(2))[1] == b"AT+CMGS=101,32\r\n821000E3\x1a"
    radio.receive(OTHER)
    assert [each["text"] for each in await site.wait_events("text_received", count=2)] == ["HELP ME", "OK"]
