from tests.ui.plots.helpers import at, click, place_of


def test_a_click_shows_a_channels_spectrum_and_offers_to_switch_it_off(driver):
    driver.press("Connect")
    driver.play(3)
    tab, connection = driver.window.amplifier, driver.experiment.connection
    tab.assess()
    driver.settle()
    assert not tab.switch.isVisible()
    click(tab.scope, at(tab.scope, -1, 2))
    assert tab.spectrum.curves.series[-1].name == connection.info.channels[2].name
    click(tab.quality, place_of(tab.quality, "C4"))
    assert tab.spectrum.curves.series[-1].name == "C4" and tab.switch.text() == "Switch C4 off"
    click(tab.switch, tab.switch.rect().center())
    assert [channel.name for channel in connection.info.channels if not channel.enabled] == ["C4"]
    assert "Off: C4." in tab.quality.accessibleDescription() and tab.switch.text() == "Switch C4 on"
    for caption in ("Next", "Start"):
        driver.press(caption)
    assert not tab.switch.isEnabled()
    driver.press("Abort")
    driver.finish_run()
