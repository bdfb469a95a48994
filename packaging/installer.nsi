; The installer. build.py defines VERSION, RUNTIME (a folder's name), FILES, LICENCE and OUTPUT.
;
; It installs for one user, and owns only $INSTDIR\${RUNTIME} and two files beside it. Nothing else
; is ever deleted, so studies and preferences stay, even a study that was put into $INSTDIR.

Target amd64-unicode
Name "bcigui ${VERSION}"
OutFile "${OUTPUT}"
RequestExecutionLevel user
ManifestDPIAware true
SetCompressor zlib
AllowSkipFiles off  ; else /S passes over a file that it cannot write, and reports success
InstallDir "$LOCALAPPDATA\Programs\bcigui"
BrandingText " "

!define KEY "Software\Microsoft\Windows\CurrentVersion\Uninstall\bcigui"
InstallDirRegKey HKCU "${KEY}" InstallLocation
!define PROGRAM "$INSTDIR\${RUNTIME}"
!define MENU "$SMPROGRAMS\bcigui"
!define WINDOW "-m bcigui.cli.desktop"

VIProductVersion "${VERSION}.0"
VIAddVersionKey ProductName "bcigui"
VIAddVersionKey FileDescription "bcigui installer"
VIAddVersionKey FileVersion "${VERSION}"
VIAddVersionKey LegalCopyright "GNU General Public License, version 3"

!include LogicLib.nsh
!include MUI2.nsh
!include WinVer.nsh

!define MUI_ICON "${FILES}/bcigui.ico"
!define MUI_UNICON "${FILES}/bcigui.ico"
!define MUI_PAGE_HEADER_TEXT "Install bcigui"
!define MUI_PAGE_HEADER_SUBTEXT "For you alone. Your studies and preferences stay as they are."
!define MUI_LICENSEPAGE_TEXT_TOP "bcigui is free research software, and not a medical device."
!define MUI_LICENSEPAGE_TEXT_BOTTOM "The licences of the libraries that come with it will be in \
    the Start menu, under bcigui."
!insertmacro MUI_PAGE_LICENSE "${LICENCE}"
!insertmacro MUI_PAGE_INSTFILES
!define MUI_FINISHPAGE_TITLE "bcigui is installed"
!define MUI_FINISHPAGE_TEXT "You find it in the Start menu. Its demo needs no amplifier."
!define MUI_FINISHPAGE_RUN
!define MUI_FINISHPAGE_RUN_TEXT "Start the demo now"
!define MUI_FINISHPAGE_RUN_FUNCTION StartDemo
!insertmacro MUI_PAGE_FINISH
!define MUI_UNCONFIRMPAGE_TEXT_TOP "bcigui will be removed. Your studies, models and preferences stay."
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English

; A program that is running cannot be opened for writing. Deleting around it could end a recording.
!macro WaitUntilClosed FILE
    ${DoWhile} ${FileExists} "${PROGRAM}\${FILE}"
        ClearErrors
        FileOpen $0 "${PROGRAM}\${FILE}" a
        ${IfNot} ${Errors}
            FileClose $0
            ${Break}
        ${EndIf}
        ${If} ${Cmd} `MessageBox MB_RETRYCANCEL|MB_ICONEXCLAMATION \
            "bcigui is running. Close it, and press Retry." /SD IDCANCEL IDCANCEL`
            SetErrorLevel 4  ; NSIS uses 1 and 2 itself
            Quit
        ${EndIf}
    ${Loop}
!macroend

!macro RemoveProgram
    !insertmacro WaitUntilClosed pythonw.exe
    !insertmacro WaitUntilClosed python.exe
    SetOutPath "$TEMP"
    SetDetailsPrint textonly
    RMDir /r "${PROGRAM}"
    SetDetailsPrint both
!macroend

Function .onInit
    ${IfNot} ${AtLeastWin10}
        MessageBox MB_ICONSTOP "bcigui needs Windows 10 or later." /SD IDOK
        Abort
    ${EndIf}
FunctionEnd

Function StartDemo
    Exec '"${PROGRAM}\pythonw.exe" ${WINDOW} --demo'
FunctionEnd

Section
    !insertmacro RemoveProgram  ; files of an older version could be imported by mistake
    SetOutPath "${PROGRAM}"
    File /r "${FILES}/*"
    FileOpen $0 "$INSTDIR\bcigui.cmd" w
    FileWrite $0 '@"%~dp0${RUNTIME}\python.exe" -m bcigui %*$\r$\n'
    FileClose $0
    WriteUninstaller "$INSTDIR\Uninstall bcigui.exe"

    SetOutPath "$PROFILE"  ; the shortcuts start there
    CreateDirectory "${MENU}"
    CreateShortcut "${MENU}\bcigui.lnk" "${PROGRAM}\pythonw.exe" "${WINDOW}" \
        "${PROGRAM}\bcigui.ico" 0 SW_SHOWNORMAL "" "Run an EEG brain-computer-interface experiment"
    CreateShortcut "${MENU}\bcigui demo.lnk" "${PROGRAM}\pythonw.exe" "${WINDOW} --demo" \
        "${PROGRAM}\bcigui.ico" 0 SW_SHOWNORMAL "" "Try bcigui with a simulated subject"
    CreateShortcut "${MENU}\bcigui licences.lnk" "${PROGRAM}\licences\README.txt"

    WriteRegStr HKCU "${KEY}" DisplayName "bcigui"
    WriteRegStr HKCU "${KEY}" DisplayVersion "${VERSION}"
    WriteRegStr HKCU "${KEY}" DisplayIcon "${PROGRAM}\bcigui.ico"
    WriteRegStr HKCU "${KEY}" InstallLocation "$INSTDIR"
    WriteRegStr HKCU "${KEY}" UninstallString '"$INSTDIR\Uninstall bcigui.exe"'
    WriteRegStr HKCU "${KEY}" QuietUninstallString '"$INSTDIR\Uninstall bcigui.exe" /S'
    WriteRegDWORD HKCU "${KEY}" NoModify 1
    WriteRegDWORD HKCU "${KEY}" NoRepair 1
    SectionGetSize 0 $0
    WriteRegDWORD HKCU "${KEY}" EstimatedSize $0

    DetailPrint "Preparing the first start. This can take a minute."
    SetDetailsPrint listonly
    nsExec::ExecToLog '"${PROGRAM}\python.exe" "${PROGRAM}\warm_up.py"'
    Pop $0
    SetDetailsPrint both
    ${If} $0 != 0
        SetDetailsView show
        SetErrorLevel 3
        Abort "bcigui is installed, but its libraries do not load. The lines below say why."
    ${EndIf}
SectionEnd

Section Uninstall
    !insertmacro RemoveProgram
    Delete "$INSTDIR\bcigui.cmd"
    Delete "$INSTDIR\Uninstall bcigui.exe"
    RMDir "$INSTDIR"
    DeleteRegKey HKCU "${KEY}"
    Delete "${MENU}\bcigui.lnk"
    Delete "${MENU}\bcigui demo.lnk"
    Delete "${MENU}\bcigui licences.lnk"
    RMDir "${MENU}"
SectionEnd
