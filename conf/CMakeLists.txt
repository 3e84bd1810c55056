include(GNUInstallDirs)
install(FILES anamed.8 DESTINATION ${CMAKE_INSTALL_MANDIR}/man8)
install(FILES anamed.toml DESTINATION ${CMAKE_INSTALL_DATADIR}/anamed)
install(FILES monitoring/alerts.yml monitoring/dashboard.json
        DESTINATION ${CMAKE_INSTALL_DATADIR}/anamed)
install(PROGRAMS certbot-hook DESTINATION ${CMAKE_INSTALL_DATADIR}/anamed)
install(FILES completion.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions
        RENAME anamed)
install(FILES anamed.service anamed-aname-sync@.service DESTINATION lib/systemd/system)
install(FILES sysusers.conf DESTINATION lib/sysusers.d RENAME anamed.conf)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs/ DESTINATION ${CMAKE_INSTALL_DOCDIR})
