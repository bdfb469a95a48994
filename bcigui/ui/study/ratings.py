"""A form of ratings, one question at a time: on the stage for the subject, or in a dialog."""

from functools import partial

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QKeyEvent
from PyQt6.QtWidgets import QDialog, QLineEdit, QPushButton, QWidget

from bcigui.errors import BciguiError
from bcigui.paradigms.questions import Answer, Question
from bcigui.session.study import steps
from bcigui.storage.study.answers import AnswerSheet
from bcigui.ui.bridge import Bridge
from bcigui.ui.controls.buttons import button
from bcigui.ui.controls.labels import Label
from bcigui.ui.controls.layouts import column, fill_column, fill_row, row
from bcigui.ui.signal import Parent
from bcigui.ui.stage import canvas

_ON_THE_STAGE = f"""
QDialog {{ background: {canvas.BACKGROUND.name()}; }}
QLabel {{ color: {canvas.MUTED.name()}; font-size: 18px; }}
QLabel[role="heading"] {{ color: {canvas.BRIGHT.name()}; font-size: 30px; font-weight: normal; }}
QLabel[role="error"] {{ color: {canvas.RED.name()}; }}
QPushButton, QLineEdit {{
    background: {canvas.FAINT.name()}; color: {canvas.BRIGHT.name()}; font-size: 22px;
    border: 2px solid {canvas.FAINT.name()}; border-radius: 10px; padding: 12px 18px;
}}
QPushButton:hover, QLineEdit:focus {{ border-color: {canvas.MUTED.name()}; }}
QPushButton:checked {{ background: {canvas.GREEN.name()}; color: {canvas.BACKGROUND.name()}; }}
QPushButton:disabled {{ color: {canvas.GREY.name()}; }}
"""
_WIDTH = 860


class RatingsDialog(QDialog):
    """Each answer is on the disk before the next question shows. Escape leaves the step open."""

    def __init__(self, parent: Parent, bridge: Bridge, sheet: AnswerSheet) -> None:
        super().__init__(parent)
        self._bridge, self.sheet = bridge, sheet
        self._is_on_stage = sheet.form.answered_by == "subject"
        self._say = say = sheet.language.say
        self.setWindowTitle(say(sheet.form.title))
        self.setLayoutDirection(canvas.direction_of(say(sheet.form.questions[0].text)))
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setModal(True)
        self.place, self.text = Label(role="hint"), Label(role="heading", wrap=True)
        self.problem, self.typed = Label(role="error", wrap=True), QLineEdit()
        self.typed.setAccessibleName("Your answer")
        self.typed.textChanged.connect(self._allow)
        self.options: list[QPushButton] = []
        self._answers = QWidget()
        self._holder = column(holder := QWidget())
        self.back = button(say("Back"), lambda: self._show(self._index - 1), "")
        self.leave_out = button(say("Leave out"), partial(self._keep, None), "")
        self.next = button("Next", self._take, "")
        self.next.setDefault(True)
        body = QWidget()
        body.setMaximumWidth(_WIDTH)
        actions = row(self.back, Label(), self.leave_out, self.next, stretch=1)
        parts = (self.place, self.text, holder, self.typed, self.problem, actions)
        layout = fill_column(body, *parts, spacing=24 if self._is_on_stage else 10)
        layout.insertStretch(0)
        layout.addStretch()
        fill_row(self, (body, 1), margin=20)
        self.setStyleSheet(_ON_THE_STAGE if self._is_on_stage else "")
        self.resize(*((960, 600) if self._is_on_stage else (560, 260)))
        self._show(min(sheet.next_question, len(sheet.form.questions) - 1))

    @property
    def question(self) -> Question:
        return self.sheet.form.questions[self._index]

    def present(self) -> None:
        if self._is_on_stage and (screen := self._bridge.stage.options.screen):
            self.setScreen(screen)
            self.setGeometry(screen.geometry())
            self.showFullScreen()
        else:
            self.show()

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        """A digit picks that step of a scale, or that choice."""
        assert event is not None
        is_scale = self.question.kind == "scale"
        keys = [each.text() if is_scale else str(n) for n, each in enumerate(self.options, 1)]
        if event.text() in keys:
            self.options[keys.index(event.text())].click()
        else:
            super().keyPressEvent(event)

    def _show(self, index: int) -> None:
        self._index, n_questions = index, len(self.sheet.form.questions)
        question, known = self.question, self.sheet.answers.get(self.question.name)
        self.place.setText(f"{index + 1} / {n_questions}")
        self.text.setText(self._asked(question.text))
        self.problem.hide()
        self.back.setEnabled(bool(index))
        self.next.setText(self._say("Next" if index + 1 < n_questions else "Done"))
        self._list_options(question, known)
        self.typed.setVisible(not self.options)
        self.typed.setPlaceholderText(self._asked(question.unit))
        self.typed.setText("" if known is None or self.options else str(known))
        (self if self.options else self.typed).setFocus()
        self._allow()

    def _asked(self, text: str) -> str:
        return self.sheet.language.say_beside(self.question.text, text)

    def _list_options(self, question: Question, known: Answer) -> None:
        self._answers.hide()
        self._answers.deleteLater()
        self._answers, self.options = QWidget(), []
        for option in question.options:
            caption = self._asked(str(option)).replace("&", "&&")
            self.options.append(each := button(caption, self._allow, ""))
            each.setCheckable(True)
            each.setAutoExclusive(True)
            each.setChecked(option == known)
        if question.kind == "scale":
            low, high = map(self._asked, question.ends or ("", ""))
            ends = row(Label(low, "hint"), Label(), Label(high, "hint"), stretch=1)
            fill_column(self._answers, row(*self.options), ends)
        else:
            fill_column(self._answers, *self.options)
        self._holder.addWidget(self._answers)

    def _allow(self) -> None:
        is_picked = any(each.isChecked() for each in self.options)
        self.next.setEnabled(is_picked or bool(self.typed.text().strip()))

    def _take(self) -> None:
        pairs = zip(self.question.options, self.options, strict=True)
        picked = [option for option, each in pairs if each.isChecked()]
        try:
            self._keep(picked[0] if picked else self.question.understood(self.typed.text()))
        except BciguiError:
            limits = " – ".join(f"{limit:g}" for limit in self.question.limits)
            self.problem.show_text(self._say("Give a number.") + f" ({limits})" * bool(limits))

    def _keep(self, answer: Answer) -> None:
        try:
            self.sheet.answer(self.question, answer)
            if self._index + 1 < len(self.sheet.form.questions):
                self._show(self._index + 1)
            else:
                steps.finish_form(self._bridge.experiment, self.sheet)
                self.accept()
        except BciguiError as error:  # the disk has failed, and the answer may be given again
            self.problem.show_text(str(error))
