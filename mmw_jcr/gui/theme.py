"""Colours, the style sheet and the toolbar's icons."""

from PyQt5.QtCore import QPointF, QRectF, Qt
from PyQt5.QtGui import QColor, QIcon, QPainter, QPalette, QPixmap, QPolygonF

PLOT, PANEL, RAISED, LINE = "#0d1117", "#161b22", "#232a34", "#343d49"
TEXT, DIM = "#e6edf3", "#96a1ae"
BLUE, RED, AMBER, GREEN = "#58a6ff", "#ff6b6b", "#f2b84b", "#56d364"
MARK = "#4dd0e1"  # stands out against every colour of a heat map
BOARD = GREEN  # the tracks of a board's own firmware
_TRACKS = "#4dd0e1", "#ffb74d", "#ce93d8", "#f48fb1", "#fff176", "#90caf9", "#ff8a65"

STYLE = f"""
QMainWindow::separator {{ background: {PANEL}; width: 5px; height: 5px; }}
QMainWindow::separator:hover {{ background: {BLUE}; }}
QToolBar {{ border: none; background: {PANEL}; spacing: 5px; padding: 2px 6px; }}
QToolBar::separator {{ background: {LINE}; width: 1px; margin: 4px 6px; }}
QToolButton {{ border: none; border-radius: 4px; padding: 4px 6px; }}
QToolButton:hover, QToolButton:checked {{ background: {LINE}; }}
QToolButton::menu-indicator {{ image: none; }}
QTabBar::tab {{ background: {PANEL}; color: {DIM}; padding: 3px 8px; border-bottom: 2px solid {PANEL}; }}
QTabBar::tab:selected {{ color: {TEXT}; border-bottom-color: {BLUE}; }}
QHeaderView {{ background: {PLOT}; }}
QHeaderView::section {{ background: {PLOT}; color: {DIM}; border: none; padding: 3px 5px;
    border-bottom: 1px solid {LINE}; }}
QTableWidget, QPlainTextEdit {{ border: none; padding: 0 3px; }}
QCheckBox::indicator {{ width: 11px; height: 11px; border: 1px solid {DIM}; border-radius: 3px; }}
QCheckBox::indicator:checked {{ background: {BLUE}; border-color: {BLUE}; }}
QCheckBox::indicator:disabled {{ border-color: {LINE}; }}
QLineEdit {{ border: 1px solid {LINE}; border-radius: 3px; padding: 3px; }}
QLineEdit:focus {{ border-color: {BLUE}; }}
QProgressBar {{ border: none; background: {RAISED}; max-height: 5px; }}
QProgressBar::chunk {{ background: {BLUE}; }}
QStatusBar::item {{ border: none; }}
QStatusBar QLabel {{ color: {DIM}; padding: 0 6px; }}
QToolTip {{ color: {TEXT}; background: {RAISED}; border: 1px solid {LINE}; }}
"""

_SHAPES = {
    "play": [[(9, 5), (27, 16), (9, 27)]],
    "pause": [[(8, 6), (14, 6), (14, 26), (8, 26)], [(18, 6), (24, 6), (24, 26), (18, 26)]],
    "stop": [[(7, 7), (25, 7), (25, 25), (7, 25)]],
    "forward": [[(7, 7), (20, 16), (7, 25)], [(21, 7), (25, 7), (25, 25), (21, 25)]],
    "back": [[(25, 7), (12, 16), (25, 25)], [(11, 7), (7, 7), (7, 25), (11, 25)]],
}


def track_colour(number: int) -> QColor:
    return QColor(_TRACKS[(number - 1) % len(_TRACKS)])


def faded(colour: str | QColor, alpha: int) -> QColor:
    result = QColor(colour)
    result.setAlpha(alpha)
    return result


def palette() -> QPalette:
    colours = QPalette(QColor(RAISED), QColor(PANEL))
    for role in (QPalette.WindowText, QPalette.Text, QPalette.ButtonText):
        colours.setColor(role, QColor(TEXT))
        colours.setColor(QPalette.Disabled, role, QColor("#59636e"))
    for role, colour in (
        (QPalette.Base, PLOT),
        (QPalette.AlternateBase, PANEL),
        (QPalette.Highlight, BLUE),
        (QPalette.HighlightedText, PLOT),
        (QPalette.PlaceholderText, DIM),
    ):
        colours.setColor(role, QColor(colour))
    return colours


def icon(name: str) -> QIcon:
    """``record``, or one of the transport's shapes."""
    result = QIcon()
    for mode, alpha in ((QIcon.Normal, 255), (QIcon.Disabled, 60)):
        pixmap = QPixmap(32, 32)
        pixmap.fill(Qt.transparent)
        with QPainter(pixmap) as painter:
            painter.setRenderHint(QPainter.Antialiasing)
            painter.setPen(Qt.NoPen)
            painter.setBrush(faded(RED if name == "record" else TEXT, alpha))
            if name == "record":
                painter.drawEllipse(QRectF(6, 6, 20, 20))
            for shape in _SHAPES.get(name, ()):
                painter.drawPolygon(QPolygonF([QPointF(*corner) for corner in shape]))
        result.addPixmap(pixmap, mode)
    return result
