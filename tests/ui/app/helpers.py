from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QPushButton


def find_button(parent, caption):
    buttons = parent.findChildren(QPushButton)
    return next(b for b in buttons if b.isVisible() and b.text().startswith(caption))


def click(parent, caption):
    button = find_button(parent, caption)
    assert button.isEnabled(), button.toolTip()
    QTest.mouseClick(button, Qt.MouseButton.LeftButton)


def retype(field, text):
    field.selectAll()
    QTest.keyClicks(field, text)
    QTest.keyClick(field, Qt.Key.Key_Return)


def start_calibration(driver, protocol=None):
    if protocol:
        driver.window.calibration.editor.set_value(protocol)
    driver.press("Connect")
    driver.press("Next")
    driver.press("Start")
    return driver.experiment.run


def go_to_feedback(driver, model_file):
    driver.press("Connect")
    driver.experiment.models.load(model_file)
    driver.window.tabs.setCurrentWidget(driver.window.feedback)
    driver.settle()
    return driver.window.feedback


def choose(box, text):
    """Pick an entry of a combo box, as the user does."""
    box.setCurrentIndex(box.findText(text, Qt.MatchFlag.MatchStartsWith))
    assert box.currentIndex() >= 0
    box.activated.emit(box.currentIndex())
