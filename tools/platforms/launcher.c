/* python.exe, for a Python that comes as a DLL alone. */
#include <wchar.h>

int Py_Main(int count, wchar_t **arguments);

int wmain(int count, wchar_t **arguments) { return Py_Main(count, arguments); }
