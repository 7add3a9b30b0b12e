"""The drift recording in PyMeasure's own window. It needs PySide6 or PyQt, and pyqtgraph."""

from pymeasure.display.Qt import QtWidgets
from pymeasure.display.windows import ManagedWindow

import benchctl


def make_window():
    stability = benchctl.procedure("stability", bench="sim")
    inputs = ["part", "duration", "interval"]
    return ManagedWindow(
        stability, inputs=inputs, displays=inputs, x_axis="Time (s)", y_axis="Null (dB)"
    )


if __name__ == "__main__":
    application = QtWidgets.QApplication([])
    window = make_window()
    window.show()
    application.exec()
