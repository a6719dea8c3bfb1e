"""The bar on top of each view."""

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QDockWidget, QHBoxLayout, QMenu, QSizePolicy, QToolButton, QWidget

from mmw_jcr.gui import theme
from mmw_jcr.gui.views.base import plain_label


class TitleBar(QWidget):
    """A view's name, the button for its own menu, and one to close it. The dock is dragged by it as usual."""

    def __init__(self, dock: QDockWidget) -> None:
        super().__init__(dock)
        self.setAttribute(Qt.WA_StyledBackground)
        self.setStyleSheet(
            f"TitleBar {{ background: {theme.RAISED}; }} QLabel {{ font-weight: bold; }} "
            "QToolButton { padding: 1px 4px; }"
        )
        name = plain_label()
        name.setSizePolicy(QSizePolicy.Ignored, QSizePolicy.Preferred)
        dock.windowTitleChanged.connect(name.setText)
        self._options = QToolButton(text="☰", toolTip="Layers, options and saving", focusPolicy=Qt.TabFocus)
        self._options.setPopupMode(QToolButton.InstantPopup)
        close = QToolButton(text="✕", toolTip="Close; View opens it again", focusPolicy=Qt.NoFocus)
        close.clicked.connect(dock.close)
        row = QHBoxLayout(self)
        row.setContentsMargins(8, 1, 2, 1)
        row.setSpacing(0)
        for widget in (name, self._options, close):
            row.addWidget(widget, widget is name)

    def set_menu(self, menu: QMenu) -> None:
        """Give the button the menu of the view."""
        self._options.setMenu(menu)
